"""The settings of a public-health office: rates, seasons and vaccination."""

from pydantic import Field

from needs.vocabulary.sections import Section, Share

# Mean days from one infection to the next: Chan and others (2024) for influenza, Vink and others (2014) for RSV.
GENERATION_DAYS = {"flu": 3.2, "rsv": 7.5}
USUAL_GENERATION_DAYS = 5.0


class Rate(Section):
    """A measure that is so many in every `per` people or, with `of`, in every `per` of those."""

    per: int = Field(gt=0)
    of: str = ""

    @property
    def is_share(self) -> bool:
        """A week's share is the mean of its days', where a rate of people is their sum."""
        return bool(self.of) or self.per == 100


class SurveillanceSettings(Section):
    # By the year in which they begin.
    skip_seasons: list[int] = []


class Vaccination(Section):
    """A further `uptake` of all people are vaccinated, which takes `effectiveness` off their chance of admission."""

    uptake: Share
    effectiveness: Share
