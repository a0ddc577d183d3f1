"""A small SeaBASS file, as text."""


def seabass(fields, rows, **keys):
    place = dict.fromkeys(("north_latitude", "south_latitude", "east_longitude", "west_longitude"), 0)
    header = "".join(f"/{key}={value}\n" for key, value in (place | keys).items())
    return f"/begin_header\n{header}/missing=-9999\n/delimiter=comma\n/fields={fields}\n/end_header\n{rows}\n"
