"""The loader, by the path under which it was first released."""

from stillfly.studies.loader import LoadedStudy, StudyInput, load_study, parse_overrides

__all__ = ["LoadedStudy", "StudyInput", "load_study", "parse_overrides"]
