"""`Runner` and `Task`, for this package to export: a lazy one exports only its own modules."""

from afluente.execution.tasks import Runner, Task

__all__ = ["Runner", "Task"]
