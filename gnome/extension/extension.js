import Gio from 'gi://Gio';
import GLib from 'gi://GLib';

import {Extension} from 'resource:///org/gnome/shell/extensions/extension.js';
import * as Main from 'resource:///org/gnome/shell/ui/main.js';

import {Bridge} from './bridge.js';
import {preferredDevice} from './classDevices.js';
import {ICON, OwnSliders} from './ownSliders.js';
import {ShellSliders} from './shellSliders.js';

const DISPLAYS = 'org.gnome.Mutter.DisplayConfig';

export default class BacklightBridgeExtension extends Extension {
    enable() {
        this._toldFaults = new Map();
        this._bridge = new Bridge();
        this._sliders = ShellSliders.possible
            ? new ShellSliders(() => this._attend(), error => this._fallBack(error))
            : new OwnSliders(() => this._attend());
        this._bridge.connect('arranged', () => this._arrange().catch(console.error));
        this._bridge.connect('news', (bridge, light) => this._tellFaults(light.facts));
        this._bridge.connect('stepped', (bridge, light) => this._showOsd(light));
        this._blanking = Gio.DBus.session.signal_subscribe(
            DISPLAYS, 'org.freedesktop.DBus.Properties', 'PropertiesChanged', null, DISPLAYS,
            Gio.DBusSignalFlags.NONE, (...signal) => {
                const {PowerSaveMode: mode} = signal.at(-1).recursiveUnpack()[1];
                if (mode !== undefined)
                    this._bridge.tellBlanking(mode > 0);
            });
    }

    // It stays enabled on the lock screen (unlock-dialog), where the brightness keys, the slider,
    // dimming and blanking must go on working. It reads no keys itself.
    disable() {
        if (this._fallback)
            GLib.source_remove(this._fallback);
        Gio.DBus.session.signal_unsubscribe(this._blanking);
        this._sliders.destroy();
        this._bridge.destroy();
        this._fallback = this._blanking = this._sliders = this._bridge = this._toldFaults = null;
    }

    async _arrange() {
        const bridge = this._bridge;
        // Before any slider can dim, so that the service knows whose dimming it is.
        this._attend();
        const preferred = bridge.all.some(one => one.facts.InSysfs) ? await preferredDevice() : null;
        if (bridge === this._bridge) {
            this._sliders.arrange(bridge.leaders, preferred, bridge.away);
            this._attend();
        }
    }

    _attend() {
        this._bridge.attend(light => this._sliders.actsOnKeys(light));
        this._bridge.tellHdr(this._sliders.connectorsInHdr ?? []);
    }

    /** The shell's private members are there, but no longer work as they did. */
    _fallBack(error) {
        console.warn(`backlight-bridge: showing its own sliders, because of: ${error}`);
        this._fallback ??= GLib.idle_add(GLib.PRIORITY_DEFAULT, () => {
            this._fallback = null;
            const failed = this._sliders;
            this._sliders = new OwnSliders(() => this._attend());
            failed.destroy();
            this._arrange().catch(console.error);
            return GLib.SOURCE_REMOVE;
        });
    }

    _showOsd(light) {
        const icon = Gio.Icon.new_for_string(ICON);
        if (Main.osdWindowManager.showAll)
            Main.osdWindowManager.showAll(icon, null, light.fraction, 1);
        else
            Main.osdWindowManager.show(-1, icon, null, light.fraction, 1);
    }

    _tellFaults({Name: name, Faults: faults, Powered: powered, State: state}) {
        const told = this._toldFaults.get(name) ?? [];
        const news = faults.filter(fault => !told.includes(fault));
        // A dark chip is not asked, so only a lit one shows that a fault has ended.
        this._toldFaults.set(name, powered && state === 'ok' ? faults : [...told, ...news]);
        if (news.length > 0)
            Main.notify(`The backlight ${name} has a fault`, news.join('\n'));
    }
}
