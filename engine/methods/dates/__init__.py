"""Wide gaps in some bands, where other bands or dates show the ground. Both default methods fill those first."""
