"""The desktop stand-in for a phone: trace readers, a virtual phone, and reports."""

from .phone import PhoneSettings
from .readers import open_trace
from .run import simulate

__all__ = ["PhoneSettings", "open_trace", "simulate"]
