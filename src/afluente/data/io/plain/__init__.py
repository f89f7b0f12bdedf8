"""Tables that follow no agency's format, read by what their headers and cells show."""
