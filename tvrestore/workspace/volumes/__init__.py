"""Restoring whole stacks: the jobs that the window, the command and a batch share.

The engine is imported inside each job, so that the window can open before it has loaded.
"""
