"""Level, power and faults of the DS3882."""

from collections.abc import Sequence

from bridge.chips.driver import ROUNDING, Clock, Driver, Lead, Options, Power
from bridge.chips.ds3882 import options as settings
from bridge.chips.ds3882.dimming import FULL_BURST, light, steps
from bridge.chips.ds3882.layout import (
    BLC,
    BPWM,
    CHANNEL_DISABLE,
    CONFIGURATION,
    CR1,
    CR2,
    DPD,
    DPSS,
    FRS,
    LAMPS_OFF,
    LC,
    LCOC,
    LCOE,
    PDNE,
    POSCR,
    REGISTERS,
    SEEB,
    SR1,
    SR2,
    SSP1,
    SSP4,
    Status,
)
from bridge.chips.ds3882.overdrive import Overdrive, timer_code
from bridge.chips.ds3882.storage import Storage
from bridge.chips.registers import Port, Registers
from bridge.common.faults import Fault

STATUS_OF_LAMP = {1: SR1, 2: SR2}
LATCHED = Status.FAULT_L | Status.STO_L | Status.OV_L | Status.LOUT_L | Status.LOC_L
LAMP_FAULTS = {
    Status.STO_L: Fault("no-strike", "failed to strike"),
    Status.OV_L: Fault("overvoltage", "overvoltage"),
    Status.LOUT_L: Fault("out", "went out"),
    Status.LOC_L: Fault("overcurrent", "overcurrent"),
}
SUPPLY_FAULTS = {
    Status.SVML_RT: Fault("supply-low", "inverter supply too low"),
    Status.SVMH_RT: Fault("supply-high", "inverter supply too high"),
}

_PROFILE = range(SSP1, SSP4 + 1)
_PROFILE_BITS = 0x77
_FACTORY_PROFILE = bytes.fromhex("21 43 65 77")
_LAST_PROFILE = "soft_start"  # in `memory`: what we wrote, which outlasts the key


def _profile(registers: Registers) -> bytes:
    return bytes(registers.read(at) & _PROFILE_BITS for at in _PROFILE)


def _configured_profile(options: Options) -> bytes:
    profile = dict.fromkeys(_PROFILE, 0)
    for at, _, bits in settings.fields({"soft_start": options["soft_start"]}):
        profile[at] |= bits
    return bytes(profile.values())


class DS3882(Driver):
    """Dims with bursts and current together. It writes shadow registers, never the EEPROM."""

    NAME = "ds3882"
    TITLE = "Maxim DS3882, a controller for two CCFL lamps"
    PART_NUMBER = r"ds3882(e\+?(t&r/?)?c?)?"
    ADDRESSES = (0x50, 0x51, 0x52, 0x53)
    REGISTERS = REGISTERS
    OPTIONS = settings.OPTIONS
    POWERS_UP_LIT = True
    LEADS = True

    def __init__(self, port: Port, options: Options, ceiling: float, clock: Clock) -> None:
        super().__init__(port, options, ceiling, clock)
        self.storage = Storage(self.registers)
        self._overdrive = Overdrive(clock)
        self._inspected = False
        self.receiver = settings.receives(options)

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        list(settings.fields(options))  # these two raise where settings contradict
        timer_code(options)
        own_bursts = options.get("burst_dimming", True) and not settings.receives(options)
        return [light(*step) for step in steps(ceiling, own_bursts)]

    @classmethod
    def recognise(cls, registers: Registers) -> str | None:
        is_new = _profile(registers) == _FACTORY_PROFILE
        return "the factory soft-start profile" if is_new else None

    @property
    def identifies(self) -> bool:
        return True

    def doubt(self) -> str | None:
        known = [_FACTORY_PROFILE]
        if "soft_start" in self.options:
            known.append(_configured_profile(self.options))
        if _LAST_PROFILE in self.memory:
            known.append(self.memory[_LAST_PROFILE].to_bytes(len(_PROFILE)))
        # Byte by byte, since a change of the profile may have been cut short.
        found = _profile(self.registers)
        if all(byte in choices for byte, *choices in zip(found, *known, strict=True)):
            return None
        return "0xf0 to 0xf3 do not hold the factory soft-start profile"

    def inspect(self) -> float | None:
        get = self.registers.get
        control = get(BLC)
        if not control & SEEB:
            self.storage.remember_stored()
        lit = (control & LAMPS_OFF) != LAMPS_OFF and not get(CR2) & PDNE
        driven_since_power_up = lit and control & SEEB
        if driven_since_power_up and not self._inspected:  # the service has restarted
            self._overdrive.lamps_are_warm()
        self._inspected = True
        self._note_unused_lamps(control)
        self._plan_configuration()
        burst = FULL_BURST if get(CR1) & (DPD | DPSS) else get(BPWM)
        return light(burst, control & LC) if lit and burst else None

    def _note_unused_lamps(self, control: int) -> None:
        """Remember which lamps are not in use.

        Enabling a lamp that is not fitted is a fault, and off or a reset hides which is.
        """
        fitted = self.options.get("lamps")
        if fitted:
            unused = LAMPS_OFF & ~sum(CHANNEL_DISABLE[lamp] for lamp in fitted)
        else:
            unused = self.memory.get("unused_lamps", control) & LAMPS_OFF
        self._unused = 0 if unused == LAMPS_OFF else unused
        self.memory["unused_lamps"] = self._unused

    def _plan_configuration(self) -> None:
        """Work out the registers that the options call for, and the settings that those give."""
        wanted = {at: self.registers.get(at) for at in CONFIGURATION}
        for at, mask, bits in settings.fields(self.options):
            wanted[at] = (wanted[at] & ~mask) | bits
        self._wanted = wanted
        burst_source = wanted[CR1] & (DPD | DPSS)
        self.receiver = burst_source == DPSS
        self._steps = steps(self.ceiling, own_bursts=not burst_source)
        self.lights = [light(*step) for step in self._steps]
        slowest_burst_hz = 22.5 * 2 ** ((wanted[CR2] & POSCR) >> 1)
        self.frame_s = max(Driver.frame_s, 1 / slowest_burst_hz)

    def apply(self, setting: int, power: Power) -> None:
        registers = self.registers
        if registers.careful:
            self._set_up(power)
        burst, current = self._steps[setting]
        if self.receiver and self.lead:
            # Until the leader keeps to our limit too, its duty may be too much for its current.
            current = self.lead.current if self.lead.ceiling <= self.ceiling + ROUNDING else LC
        self._current = current
        control = SEEB | current | (self._unused if power is Power.ON else LAMPS_OFF)
        held = registers.get(BLC)
        # Whichever write dims goes first, so that the light between the two is never the brightest.
        current_rises = current < (held & LC)
        lamp_comes_on = held & ~control & LAMPS_OFF
        if power is Power.ON and (current_rises or lamp_comes_on):
            registers.update(BPWM, burst)
        if control != held and self.ceiling < 1 and not registers.careful:
            registers.confirm(BPWM)  # after an unseen reset, the BRIGHT pin has the duty
        registers.update(BLC, control)
        registers.update(BPWM, burst)
        if registers.careful:
            self._shadow(LCOC, self._overdrive_register(power is Power.ON))

    def leading(self) -> Lead | None:
        return None if self.receiver else Lead(self._current, self.ceiling)

    def _set_up(self, power: Power) -> None:
        wanted = self._wanted
        down = power is Power.SLEEP and self.options.get("power_down_in_sleep", False)
        wanted[CR2] &= ~PDNE
        if down:
            wanted[CR2] |= PDNE
        # Note 2 of Table 1: soft-start and control change only with the lamps off.
        stop = any(self.registers.get(at) != wanted[at] for at in range(SSP1, CR2 + 1))
        if stop or power is not Power.ON:
            self._disable(LAMPS_OFF)
        for at in range(SSP1, LCOC):
            self._shadow(at, wanted[at])
        if "soft_start" in self.options:
            self.memory[_LAST_PROFILE] = int.from_bytes(_configured_profile(self.options))
        if "overdrive_percent" not in self.options:  # before any lamp is lit or raised
            self._shadow(LCOC, self.registers.get(LCOC) & ~LCOE)

    def _overdrive_register(self, lit: bool) -> int:
        return self._overdrive.register(self.options, lit, self.registers.get(LCOC))

    def _shadow(self, at: int, value: int) -> None:
        """Change a configuration register until the next power cycle."""
        if self.registers.get(at) != value:
            self.registers.write_guarded(at, value, BLC, self.registers.get(BLC) | SEEB)
            self.registers.confirm(at)

    def _disable(self, channels: int) -> None:
        held = self.registers.get(BLC)
        for lamp, bit in CHANNEL_DISABLE.items():
            if channels & ~held & bit:
                self._status(lamp)  # disabling a channel wipes its latched bits
        self.registers.update(BLC, held | SEEB | channels)

    def _status(self, lamp: int) -> int:
        """Read SR1 or SR2, and remember its latched bits, which the read clears."""
        status = self.registers.read(STATUS_OF_LAMP[lamp])
        if status & LATCHED and not self._unused & CHANNEL_DISABLE[lamp]:
            self.memory[f"latched{lamp}"] = self._latched(lamp) | int(status & LATCHED)
        return status

    def _latched(self, lamp: int) -> int:
        return self.memory.get(f"latched{lamp}", 0)

    def faults(self, lit: bool) -> list[Fault]:
        now = {lamp: self._status(lamp) if lit else 0 for lamp in STATUS_OF_LAMP}
        faults: list[Fault] = [words for bit, words in SUPPLY_FAULTS.items() if now[1] & bit]
        for lamp, disable in CHANNEL_DISABLE.items():
            if self._unused & disable:
                continue
            causes = [words for bit, words in LAMP_FAULTS.items() if self._latched(lamp) & bit]
            if not causes and (self._latched(lamp) or now[lamp] & Status.FAULT_RT):
                causes = [Fault("stopped", "stopped by a fault")]
            for cause in causes:
                faults.append(Fault(f"lamp{lamp}-{cause.code}", f"lamp {lamp}: {cause.words}"))
        return faults

    def clear_faults(self) -> None:
        stopped = 0
        for lamp, bit in CHANNEL_DISABLE.items():
            if self._status(lamp) & Status.FAULT_RT:
                stopped |= bit
        if stopped:  # disabling a channel is what ends its fault state
            self._disable(LAMPS_OFF if self.registers.get(CR1) & FRS else stopped)
        for lamp in STATUS_OF_LAMP:
            self.memory.pop(f"latched{lamp}", None)

    def notes(self) -> list[str]:
        notes = []
        if self._overdrive.next_step_at:
            notes.append("cold-start overdrive is on")
        if self.receiver and not self.lead:
            notes.append("the PSYNC pin sets the duty, and the level only the current")
        return notes

    def due_in(self) -> float | None:
        at = self._overdrive.next_step_at
        return None if at is None else max(0, at - self.clock())

    def _read_for_dump(self, address: int) -> int:
        for lamp, status_register in STATUS_OF_LAMP.items():
            if address == status_register:
                return self._status(lamp) | self._latched(lamp)
        return super()._read_for_dump(address)
