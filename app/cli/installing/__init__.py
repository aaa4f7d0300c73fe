"""The commands that complete an installation."""
