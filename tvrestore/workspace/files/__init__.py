"""What is written for later: exports, reports, projects and recipes."""
