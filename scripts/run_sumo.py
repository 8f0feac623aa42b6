#!/usr/bin/env python3
"""`sumo-perimeter run`, from a clone. It sets up `.venv` if the dependencies are missing."""

import sys

from bootstrap import hand_over, ready_python

hand_over([ready_python(), "-P", "-m", "sumo_perimeter", "run", *sys.argv[1:]])
