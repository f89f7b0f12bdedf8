"""Released names that the rest of the package no longer uses. Nothing else imports from here."""
