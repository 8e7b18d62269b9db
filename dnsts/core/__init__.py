"""What every part shares: checks, dates, files, parallel work, compiling, figures, tables and results."""
