"""The file that tells which workflow wrote a folder, known without importing that workflow."""

ASSESSMENT_FILE = "assessment.json"
FIELD_FILE = "field.json"
MANIFEST_FILE = "study.json"
RETIMING_FILE = "retiming.json"
