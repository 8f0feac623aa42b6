"""The functions of `sumo_perimeter.__all__`."""
