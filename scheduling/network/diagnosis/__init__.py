"""Why a network has no schedule, and changes that give it one."""
