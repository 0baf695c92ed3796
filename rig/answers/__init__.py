"""From the rows of a run to the choices that it recommends."""
