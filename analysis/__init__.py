"""Run directories: their format, audit, figures, report and exports."""
