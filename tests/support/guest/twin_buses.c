// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Two adapters of one name, which can be unbound and bound in any order. Every address answers. */
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/platform_device.h>

struct twin {
	struct i2c_adapter adapter;
	u8 registers[256];
};

static struct platform_device *twins[2];

static int twin_transfer(struct i2c_adapter *adapter, u16 address, unsigned short flags,
			 char direction, u8 command, int size, union i2c_smbus_data *data)
{
	struct twin *twin = container_of(adapter, struct twin, adapter);

	if (size != I2C_SMBUS_BYTE_DATA)
		return -EOPNOTSUPP;
	if (direction == I2C_SMBUS_WRITE)
		twin->registers[command] = data->byte;
	else
		data->byte = twin->registers[command];
	return 0;
}

static u32 twin_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_SMBUS_BYTE_DATA;
}

static const struct i2c_algorithm twin_algorithm = {
	.smbus_xfer = twin_transfer,
	.functionality = twin_functionality,
};

static int twin_probe(struct platform_device *pdev)
{
	struct twin *twin = devm_kzalloc(&pdev->dev, sizeof(*twin), GFP_KERNEL);

	if (!twin)
		return -ENOMEM;
	twin->adapter.algo = &twin_algorithm;
	twin->adapter.dev.parent = &pdev->dev;
	strscpy(twin->adapter.name, "twin bus", sizeof(twin->adapter.name));
	return devm_i2c_add_adapter(&pdev->dev, &twin->adapter);
}

static struct platform_driver twin_driver = { .probe = twin_probe, .driver.name = "twin" };

static int __init twin_init(void)
{
	for (int i = 0; i < ARRAY_SIZE(twins); i++)
		twins[i] = platform_device_register_simple("twin", i, NULL, 0);
	return platform_driver_register(&twin_driver);
}
module_init(twin_init);

static void __exit twin_exit(void)
{
	platform_driver_unregister(&twin_driver);
	for (int i = 0; i < ARRAY_SIZE(twins); i++)
		platform_device_unregister(twins[i]);
}
module_exit(twin_exit);

MODULE_DESCRIPTION("Two I2C adapters of one name, for tests");
MODULE_LICENSE("Dual MIT/GPL");
