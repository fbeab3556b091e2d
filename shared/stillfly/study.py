"""The study interface, by the path under which it was first released."""

from stillfly.studies.outcome import Outcome, StateView
from stillfly.studies.study import InnerStudy, Study, parse_study, study_class

__all__ = ["InnerStudy", "Outcome", "StateView", "Study", "parse_study", "study_class"]
