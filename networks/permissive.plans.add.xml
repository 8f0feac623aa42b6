<!-- sumo-perimeter: fixed plans, format 1, for the inputs f72b56d9bc7771ef871d2108 at 1 times the demand -->
<additional />
