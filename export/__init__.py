"""Torch modules to ONNX, TFLite and bundles. Needs the ``train`` extra."""

from .bundling import export_bundle
from .convert import ExportError
from .model import Exportable

__all__ = ["ExportError", "Exportable", "export_bundle"]
