"""Completing a table: the jobs and the state that the command and the window share."""
