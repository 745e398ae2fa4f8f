"""Small pieces that several problems use, and that are no part of the plugin interface."""
