"""Stacks: files with depth, time or channels, read and written a part at a time."""

from tvrestore.io.volumes.reading import is_stack, read_stack, whole_series
from tvrestore.io.volumes.stack import AXES, Channel, Stack
from tvrestore.io.volumes.writing import STACK_SUFFIXES, check_stack_writable, write_stack

__all__ = [
    "AXES",
    "STACK_SUFFIXES",
    "Channel",
    "Stack",
    "check_stack_writable",
    "is_stack",
    "read_stack",
    "whole_series",
    "write_stack",
]
