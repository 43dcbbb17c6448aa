// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A laptop's own panel, as i915 shows it in sysfs: the connector card0-eDP-1, with a raw
 * intel_backlight below it. The connector is not known to KMS, so no desktop draws on it.
 */
#include <linux/backlight.h>
#include <linux/device.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static bool lid_closed;
module_param(lid_closed, bool, 0644);

static bool hybrid;			/* a second GPU lists a backlight that does nothing */
module_param(hybrid, bool, 0444);

static int writes;
module_param(writes, int, 0644);

static struct platform_device *other_gpu;
static struct device *connector;
static struct backlight_device *panel, *dead;

static ssize_t status_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "connected\n");
}
static DEVICE_ATTR_RO(status);

static ssize_t enabled_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, lid_closed ? "disabled\n" : "enabled\n");
}
static DEVICE_ATTR_RO(enabled);

static ssize_t dpms_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, lid_closed ? "Off\n" : "On\n");
}
static DEVICE_ATTR_RO(dpms);

static struct attribute *connector_attrs[] = {
	&dev_attr_status.attr, &dev_attr_enabled.attr, &dev_attr_dpms.attr, NULL
};
ATTRIBUTE_GROUPS(connector);

static int panel_update_status(struct backlight_device *bd)
{
	writes++;
	return 0;
}

static int panel_get_brightness(struct backlight_device *bd)
{
	return lid_closed ? 0 : bd->props.brightness;
}

static const struct backlight_ops panel_ops = {
	.update_status = panel_update_status,
	.get_brightness = panel_get_brightness,
};

static struct backlight_device *add_backlight(const char *name, struct device *parent, int maximum,
					      int brightness)
{
	struct backlight_properties props = {
		.type = BACKLIGHT_RAW,
		.max_brightness = maximum,
		.brightness = brightness,
	};

	return backlight_device_register(name, parent, NULL, &panel_ops, &props);
}

static void panel_exit(void)
{
	if (!IS_ERR_OR_NULL(dead))
		backlight_device_unregister(dead);
	if (!IS_ERR_OR_NULL(panel))
		backlight_device_unregister(panel);
	if (!IS_ERR_OR_NULL(connector))
		device_unregister(connector);
	platform_device_unregister(other_gpu);
}
module_exit(panel_exit);

static int __init panel_init(void)
{
	struct kobject *found;
	struct device *card;
	int ret;

	other_gpu = platform_device_register_simple("test-panel", 0, NULL, 0);
	if (IS_ERR(other_gpu))
		return PTR_ERR(other_gpu);

	/* DRM exports no look-up by name, but all devices share one kset. */
	found = kset_find_obj(other_gpu->dev.kobj.kset, "card0");
	ret = found ? 0 : -ENODEV;
	if (!ret) {
		card = kobj_to_dev(found);
		connector = device_create_with_groups(card->class, card, 0, NULL, connector_groups,
						      "card0-eDP-1");
		kobject_put(found);
		ret = PTR_ERR_OR_ZERO(connector);
	}
	if (!ret) {
		panel = add_backlight("intel_backlight", connector, 19200, 9600);
		ret = PTR_ERR_OR_ZERO(panel);
	}
	if (!ret && hybrid) {
		dead = add_backlight("nvidia_0", &other_gpu->dev, 100, 100);
		ret = PTR_ERR_OR_ZERO(dead);
	}
	if (ret)
		panel_exit();
	return ret;
}
module_init(panel_init);

MODULE_DESCRIPTION("A laptop's built-in panel, for tests");
MODULE_LICENSE("Dual MIT/GPL");
