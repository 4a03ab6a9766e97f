"""A device in a study: enrolment, sealed uploads, and what the study publishes."""
