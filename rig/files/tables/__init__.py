"""Tables in general: separators, headings, numbers and dates, however they were saved."""
