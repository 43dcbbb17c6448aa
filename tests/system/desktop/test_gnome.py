"""The suite's GNOME, from the installed packages. Its screenshots go to dist/."""

from bridge.common import names
from tests.support.guest.gnome import HAS_MANAGER, SLIDERS, gnome
from tests.support.guest.machine import set_brightness
from tests.support.guest.sessions import (
    ATTENDED,
    BUSCTL,
    CONFIG,
    LEVEL,
    OUR_STEP,
    START_S,
    THEIR_STEP,
    USER,
    await_dimmed,
    await_saved,
    kill_the_service,
)
from tests.support.waiting import until

BRIGHTNESS = "org.gnome.Shell.Brightness /org/gnome/Shell/Brightness org.gnome.Shell.Brightness"
MUTTER = "org.gnome.Mutter.DisplayConfig"
# Once, the shell stands still from the extension's question until somebody else has set 30%.
BUSY_AFTER_ASKING = """
    bridge.call = (...request) => {
        const reply = Object.getPrototypeOf(bridge).call.apply(bridge, request);
        if (request[2] === 'GetAll' && delete bridge.call)
            imports.gi.GLib.spawn_command_line_sync('sh -c "backlightctl set 30%; sleep 2"');
        return reply;
    };
"""


def dimming_is_never_saved(machine):
    machine.run(set_brightness("panel", 229))
    await_saved(machine, 229)
    for accident in (lambda machine: None, kill_the_service):
        machine.run(f"{BUSCTL} call {BRIGHTNESS} SetDimming b true")
        await_dimmed(machine, 229)
        accident(machine)
        machine.until(ATTENDED, 's "GNOME"')
        machine.run(f"{BUSCTL} call {BRIGHTNESS} SetDimming b false")
        machine.await_level(229)
    machine.run(f"{BUSCTL} call {BRIGHTNESS} SetAutoBrightnessTarget d 0.0")
    await_dimmed(machine, 229)
    machine.run(f"{BUSCTL} -- call {BRIGHTNESS} SetAutoBrightnessTarget d -1")
    machine.await_level(229)
    await_saved(machine, 229)


def test_without_the_module(machine):
    with machine.without_module(), gnome(machine) as shell:
        shell.works(THEIR_STEP if HAS_MANAGER else OUR_STEP)
        shell.screenshot("without-module")
        shell.eval(
            "globalThis.osds = 0; const manager = Main.osdWindowManager, show = manager.show;"
            "manager.show = (...given) => { osds++; show.apply(manager, given); }; null"
        )
        shell.keyboard.tap("BRIGHTNESSDOWN")
        until(lambda: shell.eval("osds") == 1, 60, 2)
        if HAS_MANAGER:
            dimming_is_never_saved(machine)

        level = int(machine.run(LEVEL))
        shell.eval(f"Main.extensionManager.disableExtension('{names.EXTENSION}')")
        shell.await_sliders()
        machine.run(
            f"rm -r ~other/.local/state/backlight-bridge; {USER} backlight-bridge gnome-enable"
        )
        assert (
            machine.run(f"{USER} gsettings get org.gnome.shell enabled-extensions")
            == "['window@tests']"
        )
        shell.eval(f"Main.extensionManager.enableExtension('{names.EXTENSION}')")
        shell.await_sliders(level)
        for config, sliders in (("", ()), (CONFIG, (level,))):
            machine.configure(config)
            shell.await_sliders(*sliders)
        machine.run(f"systemctl restart {names.UNIT}")
        shell.eval("global.backend.get_monitor_manager().emit('monitors-changed')")
        shell.await_sliders(level)

        for mode, control in ((3, 0x04), (0, 0x05)):
            displays = f"{MUTTER} /org/gnome/Mutter/DisplayConfig {MUTTER}"
            machine.run(f"{BUSCTL} set-property {displays} PowerSaveMode i {mode}")
            machine.await_register(control, register=1)

        machine.run(f"i2cset -y {machine.stub} 0x2c 2 0x19")
        machine.configure(CONFIG.replace("3600", "1"))
        notices = "Main.messageTray.getSources().flatMap(one => one.notifications).map(n => n.body)"
        until(lambda: any("LED string is dead" in body for body in shell.eval(notices)), 60, 2)
        machine.run(f"i2cset -y {machine.stub} 0x2c 2 0")

        shell.eval("Main.sessionMode.pushMode('unlock-dialog')")
        machine.run(set_brightness("panel", 50))
        shell.await_sliders(50)


def test_with_the_module_there_is_one_slider(machine):
    with gnome(machine) as shell:
        if HAS_MANAGER:
            monitors = "global.backend.get_monitor_manager().get_monitors()"
            unhidden = f"Main.extensionManager.disableExtension('{names.EXTENSION}')"
            shell.eval(unhidden)
            until(lambda: shell.eval(f"Boolean({monitors}[0].get_backlight())"), 60, 2)
            shell.eval(unhidden.replace("disable", "enable"))
        else:
            power = "org.gnome.SettingsDaemon.Power"
            screen = f"{power} /org/gnome/SettingsDaemon/Power {power}.Screen"
            machine.until(f"{BUSCTL} get-property {screen} Brightness", "i 39", START_S)
        shell.works(THEIR_STEP)
        shell.screenshot("with-module")
        if HAS_MANAGER:
            bridge = f"Main.extensionManager.lookup('{names.EXTENSION}').stateObj._bridge"
            shell.eval(
                f"{{ const bridge = {bridge}; {BUSY_AFTER_ASKING} }} {SLIDERS}[0].slider.value = 1"
            )
            shell.await_sliders(76)
        machine.run(f"systemctl restart {names.UNIT}; {set_brightness('panel', 77)}")
        shell.await_sliders(77)
        if HAS_MANAGER:
            dimming_is_never_saved(machine)


def test_with_a_class_device_that_is_not_raw(machine):
    """mutter rejects it for an external display, as it does any for HDMI. Up to 48 it is taken."""
    with gnome(machine, CONFIG + 'type = "firmware"') as shell:
        if not HAS_MANAGER:
            machine.until("pgrep -x gsd-media-keys", timeout=START_S)
            shell.screenshot("firmware")
        shell.works(THEIR_STEP)
