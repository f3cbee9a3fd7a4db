"""A season's plan that was kept: a record, which opens as it was whatever the data have done since."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import pandas as pd

from needs.app.workspace import Project
from needs.planning.following import SEASON_FILE, read_season
from needs.plumbing.parallel import Workers
from needs.plumbing.staging import staged
from needs.reporting.season.paper import Papers
from needs.runs.briefings import layouts_for
from needs.runs.folder import run_files
from needs.runs.report import Wanted
from needs.runs.season import documents, folder_name, paper_stems, write_plan
from needs.vocabulary.faults import Fault

# Within reports/. No weekly page follows a plan that lies here.
_TAKEN_BACK = ".taken-back"
# The pages as they go to the printer. Their PDFs are drawn when they are asked for.
PRINTED = ".print.html"


@dataclass(frozen=True)
class KeptPlan:
    name: str
    described: dict[str, Any]

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self.described["as_of"])

    @property
    def files(self) -> list[str]:
        return run_files(self.described)

    def paper(self, stem: str) -> str | None:
        return next((file for ending in (".pdf", PRINTED) if (file := stem + ending) in self.files), None)


def kept(project: Project) -> list[KeptPlan]:
    """The newest first."""
    folders = sorted((path.parent for path in project.inside("reports").glob(f"*/{SEASON_FILE}")), reverse=True)
    return [KeptPlan(folder.name, found) for folder in folders if (found := read_season(folder)) and "as_of" in found]


def keep(project: Project, papers: Papers, by: str) -> None:
    """Beside any earlier plan of that day."""
    plan, layouts = papers.plan, layouts_for(papers.plan.settings)
    as_of, stems = plan.forecast.as_of, paper_stems(papers)
    names = (folder_name(as_of) + f"_{number:02}" * (number > 1) for number in count(1))
    name = next(n for n in names if not any(project.inside("reports", at, n).exists() for at in ("", _TAKEN_BACK)))
    with staged(project.inside("reports", name)) as staging, Workers(1) as workers:
        for location, document in documents(papers, layouts.language).items():
            staging.write(stems[location] + PRINTED, layouts.html(document(), as_of, ""))
        write_plan(papers, staging, Wanted(formats=()), workers, lambda *_: None)
    project.note({"plan": name, "is_kept": True, "as_of": as_of, "target": plan.target, "by": by})


def set_kept(project: Project, name: str, *, is_kept: bool) -> None:
    inside, aside = project.inside("reports", name), project.inside("reports", _TAKEN_BACK, name)
    source, target = (aside, inside) if is_kept else (inside, aside)
    if not source.is_dir() or target.exists():
        raise Fault("built_upon", "")
    target.parent.mkdir(exist_ok=True)
    source.rename(target)
