"""Which seeds each workflow takes. Those under 100 are for results, and calibrations start at 100.

A choice flatters the runs that made it, so whatever builds on a choice takes later seeds.
"""

# On mixed days: heavy, shift, incident, redraw, reroute and light. Plans differ most on the first.
SEARCH_SEEDS = (105, 106, 107, 109, 108, 110)
IDEAL_SEEDS = (105, 106, 109)  # heavy, shift and redraw
FIRST_SEED_UNDER_A_PLAN = max(SEARCH_SEEDS) + 1  # of a pilot study
SURVEY_SEED = 108  # of an assessment
FIRST_FRESH_SEED = 121  # to confirm what any of these chose
