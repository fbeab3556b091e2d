"""The model interface, by the path under which it was first released."""

from stillfly.studies.model import Model, ModelBlock, NamedModel, model_class, parse_model

__all__ = ["Model", "ModelBlock", "NamedModel", "model_class", "parse_model"]
