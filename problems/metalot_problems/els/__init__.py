"""The classical economic lot-sizing problem (Wagner and Whitin, 1958; Van den Heuvel, 2006, chapters 2 and 3)."""
