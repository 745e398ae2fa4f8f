from metalot_problems._shared.stocked_item import Item as Item
