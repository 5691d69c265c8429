"""Why a plant is infeasible, and the smallest changes that mend it."""
