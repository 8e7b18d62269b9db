"""Tables for people to read: headings in words and suitable digits, as text, HTML, LaTeX or a workbook."""
