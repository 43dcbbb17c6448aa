// A shell with no screen. It runs each line of its input, and answers with a line of JSON.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import GObject from 'gi://GObject';

import * as Main from './standIns.js';
import * as Tracker from './signalTracker.js';

const monitors = new Main.MonitorManager();
const saved = new Map();
const session = {monitors, Main, saved, pointer: 0, classDevice, Gio};

function classDevice(name, level) {
    return new Main.Backlight(level, written => name && Gio.DBus.system.call_sync(
        'org.backlightbridge.Bridge1', '/org/freedesktop/login1/session/auto',
        'org.freedesktop.login1.Session', 'SetBrightness',
        new GLib.Variant('(ssu)', ['backlight', name, written]), null, 0, -1, null));
}

globalThis._ = text => text;
globalThis.global = {
    connect_after() {},
    backend: {
        get_monitor_manager: () => monitors,
        get_current_logical_monitor: () => monitors.logicals[session.pointer],
    },
    get_persistent_state: (type, key) => saved.get(key),
    set_persistent_state: (key, value) => saved.set(key, value),
};
Math.clamp = (value, low, high) => Math.min(Math.max(value, low), high);
GLib.timeout_add_once = (priority, ms, run) => GLib.timeout_add(priority, ms, () => void run());
Gio.Settings = class {
    get_int() { return 30; }
};
for (const name of ['connectObject', 'disconnectObject']) {
    GObject.Object.prototype[name] = function (...given) {
        Tracker[name](this, ...given);
    };
}

const input = new Gio.DataInputStream({base_stream: Gio.File.new_for_path('/dev/stdin').read(null)});
const loop = new GLib.MainLoop(null, false);

function next() {
    input.read_line_async(GLib.PRIORITY_LOW, null, (stream, result) => {
        const [line] = stream.read_line_finish_utf8(result);
        if (line === null) {
            loop.quit();
            return;
        }
        try {
            print(JSON.stringify({value: new Function('s', line)(session)}));
        } catch (error) {
            print(JSON.stringify({error: `${error}\n${error.stack}`}));
        }
        next();
    });
}

Promise.all([import('./brightnessManager.js'), import('./extension.js')]).then(([shell, ours]) => {
    Object.assign(session, {Manager: shell.BrightnessManager, extension: new ours.default()});
    next();
}).catch(error => {
    console.error(error);
    loop.quit();
});
if (loop.runAsync)
    await loop.runAsync();
else
    loop.run();
