// Up to GNOME 48, or where we cannot join the shell's manager: sliders of our own.

import Clutter from 'gi://Clutter';
import Gio from 'gi://Gio';
import GObject from 'gi://GObject';
import St from 'gi://St';

import * as Main from 'resource:///org/gnome/shell/ui/main.js';
import {QuickSlider, SystemIndicator} from 'resource:///org/gnome/shell/ui/quickSettings.js';

export const ICON = 'display-brightness-symbolic';

const POWER = 'org.gnome.SettingsDaemon.Power';
const SCREEN = `<node><interface name="${POWER}.Screen">
    <property name="Brightness" type="i" access="readwrite"/>
</interface></node>`;

const LightSlider = GObject.registerClass(
class BacklightBridgeSlider extends QuickSlider {
    constructor(light, labelled) {
        super({iconName: ICON});
        if (labelled) {
            const label = new St.Label({text: light.facts.Name, y_align: Clutter.ActorAlign.CENTER});
            this.child.insert_child_at_index(label, 1);
        }
        this.slider.accessible_name = `Brightness of ${light.facts.Name}`;
        const follow = () => (this.slider.value = light.fraction);
        follow();
        light.connectObject('moved', follow, this);
        this.slider.connect('notify::value', () => {
            const level = light.levelAt(this.slider.value);
            if (level !== light.level)
                light.choose(level);
        });
    }
});

function placeBesideOthers(sliders) {
    const neighbour = Main.panel.statusArea.quickSettings._brightness?.quickSettingsItems[0];
    for (const slider of sliders) {
        if (neighbour?.get_parent() === slider.get_parent())
            slider.get_parent().set_child_below_sibling(slider, neighbour);
    }
}

export class OwnSliders {
    constructor(onChange) {
        this._onChange = onChange;
        this._lights = [];
        this._preferred = null;
        this._shown = [];
        this._indicator = null;
        this._cancellable = new Gio.Cancellable();
        const Screen = Gio.DBusProxy.makeProxyWrapper(SCREEN);
        this._screen = new Screen(Gio.DBus.session, POWER, '/org/gnome/SettingsDaemon/Power',
            (proxy, error) => error || this._update(), this._cancellable);
        this._screen.connectObject('g-properties-changed', () => this._update(), this);
        Main.brightnessManager?.connectObject('changed', () => this._update(), this);
    }

    destroy() {
        this._cancellable.cancel();
        this._screen.disconnectObject(this);
        Main.brightnessManager?.disconnectObject(this);
        this._show([]);
    }

    arrange(lights, preferred) {
        this._lights = lights;
        this._preferred = preferred;
        this._update();
    }

    /** GNOME's keys and slider drive this light already, through its class device. */
    actsOnKeys(light) {
        if (!light.facts.InSysfs)
            return false;
        if (!Main.brightnessManager)
            return light.facts.Name === this._preferred && (this._screen.Brightness ?? -1) >= 0;
        return global.backend.get_monitor_manager().get_monitors().some(
            monitor => monitor.get_connector() === light.connector && monitor.get_backlight?.());
    }

    _update() {
        const wanted = this._lights.filter(light => !this.actsOnKeys(light));
        if (wanted.length !== this._shown.length || wanted.some((one, n) => one !== this._shown[n])) {
            this._show(wanted);
            this._onChange();
        }
    }

    _show(lights) {
        this._indicator?.quickSettingsItems.forEach(item => {
            item.menu?.destroy();
            item.destroy();
        });
        this._indicator?.destroy();
        this._indicator = null;
        this._shown = lights;
        if (lights.length === 0)
            return;

        const {quickSettings} = Main.panel.statusArea;
        const sliders = lights.map(light => new LightSlider(light, this._lights.length > 1));
        this._indicator = new SystemIndicator();
        this._indicator.quickSettingsItems.push(...sliders);
        quickSettings.addExternalIndicator(this._indicator, 2);
        // At login the shell has not made its own sliders yet.
        quickSettings.menu.connectObject(
            'open-state-changed', () => placeBesideOthers(sliders), this._indicator);
        placeBesideOthers(sliders);
    }
}
