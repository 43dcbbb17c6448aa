// What the brightness manager and the extension import, other than each other.

import GObject from 'gi://GObject';

/** mutter's, which remembers its own writes and takes up nobody else's. */
export const Backlight = GObject.registerClass({
    Properties: {
        brightness: GObject.ParamSpec.int(
            'brightness', null, null, GObject.ParamFlags.READWRITE, 0, 1000, 0),
    },
}, class Backlight extends GObject.Object {
    constructor(level, write) {
        super();
        this.brightnessMin = 10;
        this.brightnessMax = 1000;
        this._level = Math.max(level, this.brightnessMin);
        this._write = write;
    }

    get brightness() {
        return this._level;
    }

    set brightness(level) {
        if (Math.trunc(level) !== this._level) {
            this._level = Math.trunc(level);
            this._write(this._level);
            this.notify('brightness');
        }
    }
});

/** What mutter gives a monitor in HDR. */
export const RefWhite = GObject.registerClass({GTypeName: 'MetaBacklightRefWhite'},
    class RefWhite extends Backlight {});

export class Monitor {
    constructor(connector, backlight) {
        this._connector = connector;
        this._backlight = backlight;
    }

    get_connector() { return this._connector; }
    get_backlight() { return this._backlight; }
    is_active() { return true; }
    is_builtin() { return this._connector.startsWith('eDP'); }
    get_display_name() { return this.is_builtin() ? 'Built-in display' : 'Maker 24"'; }
    get_vendor() { return 'ABC'; }
    get_product() { return this.get_display_name(); }
    get_serial() { return this._connector; }
    get_color_mode_string() { return this._backlight instanceof RefWhite ? 'bt2100' : 'default'; }
}

export const MonitorManager = GObject.registerClass({
    Signals: {'monitors-changed': {}},
}, class MonitorManager extends GObject.Object {
    monitors = [];
    logicals = [];

    get_monitors() { return this.monitors; }
    get_logical_monitors() { return this.logicals; }

    /** Each list of connectors is a logical monitor. */
    arrange(layout) {
        this.logicals = layout.map((connectors, number) => ({
            get_number: () => number,
            get_monitors: () => connectors.map(
                name => this.monitors.find(one => one.get_connector() === name)),
        }));
        this.emit('monitors-changed');
    }
});

export class Extension {}

export class InjectionManager {
    undo = [];

    overrideMethod(object, name, create) {
        const original = object[name];
        object[name] = create(original);
        this.undo.push(() => (object[name] = original));
    }

    clear() {
        this.undo.splice(0).forEach(one => one());
    }
}

export const QuickSlider = GObject.Object;
export const SystemIndicator = GObject.Object;

export const keys = new Map();
export const wm = {addKeybinding: (name, ...rest) => keys.set(name, rest.at(-1))};
export const osdWindowManager = {show() {}, showAll() {}};
export let brightnessManager;

export function start(Manager) {
    brightnessManager = new Manager();
}

export default {Monitor, KeyBindingFlags: {}, ActionMode: {}};
