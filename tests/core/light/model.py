"""What the light shows, from the manual's rule alone. It shares no code with the service."""


class Ramp:
    def __init__(self, start, end, now=0.0, ms=0, leaving=False):
        self.start, self.end, self.leaving = start, end, leaving
        self.begins, self.ends = now, now + (ms / 1000 if leaving or start != end else 0)

    def __call__(self, now):
        if now >= self.ends:
            return self.end
        share = max(0, now - self.begins) / (self.ends - self.begins)
        return self.start + (self.end - self.start) * share

    def slow(self, now):
        return now < self.ends and self.ends - self.begins > 1.0001


def there(ramp, now):
    return ramp is not None and not (ramp.leaving and now >= ramp.ends)


class Model:
    def __init__(self, level):
        self.level = Ramp(level, level)
        self.override = self.switch = None
        self.dims = {}  # by owner
        self.on, self.blanked, self.asleep = True, False, False

    def ramps(self):
        return filter(None, (self.level, self.override, self.switch, *self.dims.values()))

    def wanted(self, now):
        return (self.override if there(self.override, now) else self.level)(now)

    def dimmed(self, now):
        return min([self.wanted(now)] + [dim(now) for dim in self.dims.values() if there(dim, now)])

    def shows(self, now):
        """The level, or None for dark."""
        if self.blanked or self.asleep or not (self.on or there(self.switch, now)):
            return None
        return min(self.dimmed(now), self.switch(now) if there(self.switch, now) else 1e9)

    @property
    def overridden(self):
        return any(one and not one.leaving for one in (self.override, *self.dims.values()))

    def counts_from(self, now):
        if self.overridden:
            return self.level(now) if self.level.slow(now) else self.level.end
        if any(ramp.slow(now) for ramp in self.ramps()):
            return min(self.dimmed(now), self.switch(now) if there(self.switch, now) else 1e9)
        return self.level.end

    def set(self, now, level, ms, override=None):
        seen, self.dims, self.override = self.dimmed(now), {}, None
        if override is not None:
            seen, self.override = self.level(now), Ramp(seen, override, now, ms)
        self.level = Ramp(seen, level, now, ms)

    def sense(self, now, level, ms):
        self.level = Ramp(self.level(now), level, now, ms)

    def set_override(self, now, level, ms):
        self.override = Ramp(self.wanted(now), level, now, ms)

    def end_override(self, now, ms):
        if there(self.override, now):
            self.override = Ramp(self.override(now), None, now, ms, leaving=True)

    def dim(self, now, owner, level, ms):
        first = self.dims.get(owner)
        if not first or first.leaving or level <= first.end:
            self.dims[owner] = Ramp(max(self.dimmed(now), level), level, now, ms)
        elif level < first(now):  # it only lowers the first, whose fade goes on
            first.start, first.begins = level, now
        else:
            return
        self.aim(now)

    def undim(self, now, owner, ms):
        if there(dim := self.dims.get(owner), now):
            self.dims[owner] = Ramp(dim(now), None, now, ms, leaving=True)

    def power(self, now, on, ms):
        seen = self.shows(now)
        moves = (seen is None or there(self.switch, now)) if on else seen is not None
        self.switch = Ramp(seen or 0, 0, now, ms, leaving=True) if moves else None
        self.on, self.blanked = on, self.blanked and not on

    def restart(self, now):
        self.dims, self.override, self.blanked = {}, None, False
        if not self.level.slow(now):
            self.level = Ramp(self.level.end, self.level.end)
        if not (self.on and self.switch and self.switch.slow(now)):
            self.switch = None
        else:
            self.switch.end = self.level(self.switch.ends)
        self.on = True

    def aim(self, now):
        """After each request: what is being lifted heads for what lies beneath it."""
        rising = [self.override, *self.dims.values(), self.switch if self.on else None]
        for ramp in rising:
            if there(ramp, now) and ramp.leaving:
                ramp.start = ramp.start if ramp.begins == now else ramp(now)
                ramp.begins, ramp.end = now, self.wanted(ramp.ends)
