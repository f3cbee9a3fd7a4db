"""The least role that each view needs. A view that is not listed is refused to everyone."""

from needs.app.people import Role

# These need no sign-in.
PUBLIC = ("static", "start.briefing_style", "start.font", "team.join")

_READ_BY_ALL = (
    "start.home",
    "charts.download",
    "comments.show",
    "data.show",
    "events.show",
    "forecast.all_pdfs",
    "forecast.backtest",
    "forecast.meeting",
    "forecast.overview",
    "forecast.pdf",
    "forecast.progress",
    "forecast.word",
    "forecast.workbook",
    "history.download_version",
    "history.show",
    "history.stored_file",
    "season.download",
    "season.kept_file",
    "season.show",
    "settings.ladder",
    "settings.logo",
    "settings.show",
    "sources.show",
    "table.show",
    "what_if.compare",
    "what_if.live",
    "what_if.place",
)
_SENT_BY_ALL = ("forecast.cancel", "start.choose_language", "team.sign_out")
_READ_BY_EDITORS = ("describe.show", "start.show_draft")
_SENT_BY_EDITORS = (
    "comments.show",
    "data.change_columns",
    "data.keep_counts_only",
    "describe.show",
    "events.show",
    "history.restore",
    "history.undo",
    "season.keep",
    "settings.ladder",
    "settings.show",
    "start.add_files",
    "start.answer",
    "table.show",
    "what_if.keep",
)
_READ_BY_OWNERS = ("projects.confirm_removal", "table.blank", "team.show")
_SENT_BY_OWNERS = ("projects.delete", "projects.deleted", "projects.rename", "start.new", "table.blank", "team.show")

_TO_READ: dict[str, Role] = {
    **dict.fromkeys(_READ_BY_ALL, "viewer"),
    **dict.fromkeys(_READ_BY_EDITORS, "editor"),
    **dict.fromkeys(_READ_BY_OWNERS, "owner"),
}
_TO_SEND: dict[str, Role] = {
    **dict.fromkeys(_SENT_BY_ALL, "viewer"),
    **dict.fromkeys(_SENT_BY_EDITORS, "editor"),
    **dict.fromkeys(_SENT_BY_OWNERS, "owner"),
}


def role_needed(endpoint: str, method: str) -> Role | None:
    return (_TO_READ if method in ("GET", "HEAD") else _TO_SEND).get(endpoint)
