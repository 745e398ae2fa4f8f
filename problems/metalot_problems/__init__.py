"""The bundled problems, one a folder. The engine finds them through their entry points."""
