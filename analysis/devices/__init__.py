"""Controllers that are not etcon's own: reading their logs, and replaying them for the audit."""
