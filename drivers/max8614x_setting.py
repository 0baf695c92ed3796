"""A setting of the MAX86140/41 in engineering units, and the registers that make it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.drivers.chip_link import SLOT_RATE_HZ, SLOTS_PER_BLOCK, TriggerPattern
from ppg_rig.drivers.errors import UnsupportedSetting

# The second byte of an SPI transaction.
SPI_WRITE, SPI_READ = 0x00, 0xFF
# Registers.
STATUS_1, STATUS_2, INTERRUPT_ENABLE_1 = 0x00, 0x01, 0x02
OVERFLOW_COUNT, WORD_COUNT, FIFO_DATA = 0x06, 0x07, 0x08
FIFO_CONFIG_2, SYSTEM_CONTROL, SYNC_CONTROL = 0x0A, 0x0D, 0x10
PPG_CONFIG_1, PPG_CONFIG_2, PPG_CONFIG_3, PHOTODIODE_BIAS = 0x11, 0x12, 0x13, 0x15
LED_SEQUENCE_1, LED1_DRIVE, LED_RANGE_1, PART_ID = 0x20, 0x23, 0x2A, 0xFF
# Their bits.
SINGLE_PPG, LOW_POWER, SHUTDOWN, RESET = 0x08, 0x04, 0x02, 0x01  # SYSTEM_CONTROL
AMBIENT_OVERFLOW, LED_COMPLIANCE, VDD_OUT_OF_RANGE, POWER_READY = 0x20, 0x08, 0x02, 0x01  # STATUS_1
FIFO_FLUSH, FIFO_ROLL_OVER = 0x10, 0x02  # FIFO_CONFIG_2
ADD_OFFSET = 0x40  # PPG_CONFIG_1
_FRAME_PER_GPIO1_EDGE = 10  # SYNC_CONTROL

CLOCK_HZ, CLOCK_TOLERANCE = 32768, 0.02
FIFO_WORDS = 128
COUNT_BITS = 19  # of a word; its tag is above them

# Each in the order of its register's codes.
INTEGRATIONS_US = (14.8, 29.4, 58.7, 117.3)
SETTLINGS_US = (4, 6, 8, 12)
ADC_RANGES_UA = (4, 8, 16, 32)
LED_RANGES_MA = (31, 62, 93, 124)
AVERAGINGS = (1, 2, 4, 8, 16, 32, 64, 128)
_MAINS_RATES = ((25, 1311), (50, 655), (84, 390), (100, 328))
# Nominal rate, pulses a sample, and the divisor of the clock.
RATE_CODES = (
    *((rate, 1, divisor) for rate, divisor in (*_MAINS_RATES, (200, 164), (400, 82))),
    *((rate, 2, divisor) for rate, divisor in _MAINS_RATES),
    *((8 << step, 1, 4096 >> step) for step in range(10)),
)
SAMPLE_RATES_HZ = tuple(sorted({rate for rate, _, _ in RATE_CODES}))
LOWEST_TRIGGERED_RATE_HZ = 0.25
HIGHEST_LOW_POWER_RATE_HZ = 256
_BIAS_CODES = {65: 1, 130: 5, 260: 6, 520: 7}  # by the largest photodiode capacitance, in pF
LARGEST_PHOTODIODE_PF = max(_BIAS_CODES)
# led4 to led6 need an external multiplexer.
EXPOSURE_CODES = {
    **{"led1": 1, "led2": 2, "led3": 3, "led1+led2": 4, "led1+led3": 5, "led2+led3": 6},
    **{"led1+led2+led3": 7, "ambient": 9, "led4": 10, "led5": 11, "led6": 12},
}
MOST_EXPOSURES = 6
FULL_SCALE_COUNTS = (1 << COUNT_BITS) - 1
OFFSET_COUNTS = 8192


@dataclass(frozen=True)
class Setting:
    """What is asked of the chip.

    A rate below 8 Hz is the mean rate of single frames triggered at random times. `led_sequence`
    names the exposures of a frame, as in "led1 led2+led3 ambient". Left at None, `led_range_ma` is
    the smallest that holds the current, and `low_power` is on wherever the chip has it.
    """

    sample_rate_hz: float
    led_current_ma: float
    integration_us: float
    settling_us: float = 12
    led_sequence: str = "led1"
    led_range_ma: float | None = None
    adc_range_ua: float = 16
    averaging: int = 1
    pulses_per_sample: int = 1
    channels: int = 1
    low_power: bool | None = None

    @property
    def exposures(self) -> list[str]:
        return self.led_sequence.split()

    @property
    def is_triggered(self) -> bool:
        return self.sample_rate_hz < SAMPLE_RATES_HZ[0]


@dataclass(frozen=True)
class ChipPlan:
    """What the chip will really do for a setting, if its clock is exact."""

    setting: Setting
    registers: dict[int, int]  # in the order of writing, all in shutdown
    frame_rate_hz: float  # before averaging
    led_current_ma: float
    led_range_ma: float
    low_power: bool
    pattern: TriggerPattern | None

    @property
    def output_rate_hz(self) -> float:
        return self.frame_rate_hz / self.setting.averaging

    @property
    def tags(self) -> list[int]:
        """The words of a frame, in order: each exposure's channels side by side."""
        slots = range(1, len(self.setting.exposures) + 1)
        return [slot + 6 * channel for slot in slots for channel in range(self.setting.channels)]

    @property
    def amps_per_count(self) -> float:
        """The range called 4 µA is 4096 nA."""
        return self.setting.adc_range_ua * 1.024e-6 / (FULL_SCALE_COUNTS + 1)

    @property
    def offset_counts(self) -> int:
        return OFFSET_COUNTS // self.setting.pulses_per_sample


def plan_setting(setting: Setting, photodiode_pf: float = 65) -> ChipPlan:
    """Raises UnsupportedSetting for what is plainly impossible. The chip itself has the last word
    on the rate, when the driver reads it back."""
    rate_code, frame_rate_hz, pattern = _timing(setting)
    led_range_code, drive_code = _led_drive(setting)
    low_power = _low_power(setting)
    _code("channels", setting.channels, (1, 2))
    adc_code = _code("adc_range_ua", setting.adc_range_ua, ADC_RANGES_UA)
    integration_code = _code("integration_us", setting.integration_us, INTEGRATIONS_US)
    bias_code = _BIAS_CODES[min(pf for pf in _BIAS_CODES if pf >= photodiode_pf)]
    sequence = _sequence_codes(setting)
    drives = [drive_code if f"led{n}" in setting.led_sequence else 0 for n in range(1, 7)]
    control = (
        SHUTDOWN | (LOW_POWER if low_power else 0) | (SINGLE_PPG if setting.channels == 1 else 0)
    )

    registers = {
        SYSTEM_CONTROL: control,
        # Only what is polled; bit 4 would start proximity mode.
        INTERRUPT_ENABLE_1: AMBIENT_OVERFLOW | LED_COMPLIANCE | VDD_OUT_OF_RANGE,
        # Dropping the oldest words puts a loss before the words that report it.
        FIFO_CONFIG_2: FIFO_ROLL_OVER,
        SYNC_CONTROL: _FRAME_PER_GPIO1_EDGE if pattern else 0,
        PPG_CONFIG_1: ADD_OFFSET | adc_code << 4 | adc_code << 2 | integration_code,
        PPG_CONFIG_3: _code("settling_us", setting.settling_us, SETTLINGS_US) << 6,
        PHOTODIODE_BIAS: bias_code << 4 | bias_code,
        **{LED_SEQUENCE_1 + i: sequence[2 * i + 1] << 4 | sequence[2 * i] for i in range(3)},
        **{LED1_DRIVE + i: drive for i, drive in enumerate(drives)},
        **{LED_RANGE_1 + i: led_range_code * 0b010101 for i in range(2)},  # three LEDs each
        # Last, since the chip lowers the rate to suit whatever the others hold at the time.
        PPG_CONFIG_2: rate_code << 3 | _code("averaging", setting.averaging, AVERAGINGS),
    }
    led_range_ma = LED_RANGES_MA[led_range_code]
    led_current_ma = drive_code * led_range_ma / 255
    return ChipPlan(
        setting, registers, frame_rate_hz, led_current_ma, led_range_ma, low_power, pattern
    )


def _code(name: str, value: float, allowed: Sequence[float]) -> int:
    """The place of the value among those allowed, which is what its register holds."""
    if value not in allowed:
        raise UnsupportedSetting(f"{name} is one of {', '.join(map(str, allowed))}, not {value}")
    return allowed.index(value)


def _timing(setting: Setting) -> tuple[int, float, TriggerPattern | None]:
    """The rate's code, the true rate of frames, and their triggers if they have any."""
    rate_hz, pattern = setting.sample_rate_hz, None
    if setting.is_triggered:
        if rate_hz < LOWEST_TRIGGERED_RATE_HZ:
            raise UnsupportedSetting(f"the lowest mean rate is {LOWEST_TRIGGERED_RATE_HZ} Hz")
        if setting.averaging != 1 or setting.pulses_per_sample != 1:
            raise UnsupportedSetting("triggered frames are neither averaged nor dual-pulse")
        pattern = TriggerPattern(round(rate_hz * SLOTS_PER_BLOCK / SLOT_RATE_HZ))
        rate_hz = SLOT_RATE_HZ
    _code("sample_rate_hz", rate_hz, SAMPLE_RATES_HZ)
    for code, (nominal_hz, pulses, divisor) in enumerate(RATE_CODES):
        if (nominal_hz, pulses) == (rate_hz, setting.pulses_per_sample):
            return code, pattern.mean_rate_hz if pattern else CLOCK_HZ / divisor, pattern
    raise UnsupportedSetting("two pulses a sample exist only at 25, 50, 84 and 100 Hz")


def _led_drive(setting: Setting) -> tuple[int, int]:
    """The codes of the range and of the current."""
    current_ma = setting.led_current_ma
    fitting = (range_ma for range_ma in LED_RANGES_MA if range_ma >= current_ma)
    range_ma = setting.led_range_ma or next(fitting, LED_RANGES_MA[-1])
    range_code = _code("led_range_ma", range_ma, LED_RANGES_MA)
    if not 0 <= current_ma <= range_ma:
        raise UnsupportedSetting(f"{current_ma:g} mA is outside the {range_ma:g} mA LED range")
    drive_code = round(current_ma / range_ma * 255)
    if current_ma and not drive_code:
        raise UnsupportedSetting(
            f"{current_ma:g} mA rounds to nothing: the {range_ma:g} mA LED range has steps of "
            f"{range_ma / 255:.3f} mA"
        )
    return range_code, drive_code


def _low_power(setting: Setting) -> bool:
    available = setting.sample_rate_hz <= HIGHEST_LOW_POWER_RATE_HZ
    if setting.low_power and not available:
        raise UnsupportedSetting(f"low-power mode works only up to {HIGHEST_LOW_POWER_RATE_HZ} Hz")
    return available if setting.low_power is None else setting.low_power


def _sequence_codes(setting: Setting) -> list[int]:
    exposures = setting.exposures
    if not 1 <= len(exposures) <= MOST_EXPOSURES or not EXPOSURE_CODES.keys() >= set(exposures):
        raise UnsupportedSetting(
            f"an LED sequence is 1 to {MOST_EXPOSURES} of {', '.join(EXPOSURE_CODES)}, "
            f"with spaces between; not {setting.led_sequence!r}"
        )
    return [EXPOSURE_CODES[name] for name in exposures] + [0] * (MOST_EXPOSURES - len(exposures))
