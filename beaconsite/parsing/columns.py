"""The columns that tables may have, and the headings that people give them."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from beaconsite.parsing import cells


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    parse: Callable[[str, str | None], Any]
    synonyms: tuple[str, ...] = ()
    # None where whatever stands in the heading's brackets does not matter.
    units: Collection[str] | None = None

    def match(self, heading: str) -> tuple[bool, str | None]:
        """Whether a heading such as "X (cm)" or "time_ms" names this column, and the unit that it gives."""
        heading = heading.casefold()
        bracketed = re.search(r"[(\[](.*?)[)\]]", heading)
        words = re.findall(r"[^\W_]+", heading.replace(bracketed[0], " ") if bracketed else heading)
        names = (self.name, *self.synonyms)
        if "".join(words) in names:
            return True, bracketed[1].strip().removeprefix("in ") if bracketed else None
        if words and words[-1] in (*(self.units or ()), "px", "pixels", "dbm"):
            return "".join(word for word in words[:-1] if word != "in") in names, words[-1]
        return False, None


def _length(name: str, *synonyms: str) -> Column:
    return Column(name, cells.length, synonyms, cells.METRES_PER)


NAME = Column("name", cells.text, ("beaconname", "label", "beacon"))
UUID = Column("uuid", cells.uuid, ("proximityuuid", "beaconuuid", "ibeaconuuid", "id1"))
MAJOR = Column("major", cells.beacon_id, ("majorid", "majorvalue", "majornumber", "id2"))
MINOR = Column("minor", cells.beacon_id, ("minorid", "minorvalue", "minornumber", "id3"))
FLOOR = Column("floor", cells.text, ("floorname", "level", "storey"))
X = _length("x", "posx", "xpos", "xposition", "positionx", "xcoord", "xcoordinate")
Y = _length("y", "posy", "ypos", "yposition", "positiony", "ycoord", "ycoordinate")
Z = _length("z", "posz", "zpos", "zposition", "positionz", "zcoord", "zcoordinate", "height", "mountingheight")
DISTANCE = _length("distance", "dist", "d", "range", "truedistance")
RSSI = Column("rssi", cells.rssi, ("rss", "signal", "signalstrength", "dbm", "meanrssi"))
TIME = Column("time", cells.time, ("timestamp", "t", "ts", "datetime"), (*cells.SECONDS_PER, "utc", "unix", "iso"))
DEVICE = Column("device", cells.text, ("deviceid", "devicename", "phone", "phoneid"))
