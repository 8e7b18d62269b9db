"""From cells to tables: where the headings, dates and series of a sheet stand."""
