// SPDX-License-Identifier: MIT
/*
 * A 1-Wire bus with DS18B20 probes, byte by byte as in their data sheet, for the kernel's own w1_therm driver.
 * Their ids are 28-000000000001 and so on. Tests set and read the parameters in /sys/module/pi_probes/parameters.
 */
#include <linux/module.h>
#include <linux/w1.h>

#define MOST 32
#define ALL (-1)
#define NONE (-2)

enum { SOUND, NOISY, UNPLUGGED };
enum { MATCH_ROM = 0x55, SKIP_ROM = 0xcc, CONVERT = 0x44, READ_SCRATCHPAD = 0xbe, READ_POWER = 0xb4 };

static int count = 1, sixteenths[MOST], condition[MOST], conversions;
static bool shorted, parasite;
module_param(count, int, 0444);
module_param_array(sixteenths, int, NULL, 0644);
MODULE_PARM_DESC(sixteenths, "Each probe's temperature, in sixteenths of a degree");
module_param_array(condition, int, NULL, 0644);
MODULE_PARM_DESC(condition, "For each probe: 0 is sound, 1 has a bit turned in each answer, 2 is unplugged");
module_param(shorted, bool, 0644);
MODULE_PARM_DESC(shorted, "The data line is stuck low");
module_param(parasite, bool, 0644);
module_param(conversions, int, 0644);
MODULE_PARM_DESC(conversions, "Counts the commands to measure, each of which costs 750 ms");

static u8 scratchpads[MOST][9], written[10];
static int written_count, read_count, selected, command;

static bool answers(int probe)
{
	return probe >= 0 && probe < count && condition[probe] != UNPLUGGED;
}

static void store(int probe, int value, u8 remainder)
{
	u8 bytes[9] = { value, value >> 8, 0x4b, 0x46, 0x7f, 0xff, remainder, 0x10 };

	bytes[8] = w1_calc_crc8(bytes, 8);
	memcpy(scratchpads[probe], bytes, 9);
}

/* Gives 0 if anything pulls the line low. */
static u8 bus_reset(void *data)
{
	written_count = read_count = command = 0;
	selected = NONE;
	for (int probe = 0; probe < count; probe++)
		if (answers(probe))
			return 0;
	return !shorted;
}

static void bus_write(void *data, u8 byte)
{
	if (command || written_count == sizeof(written))
		return;
	written[written_count++] = byte;
	if (written[0] == SKIP_ROM && written_count == 2)
		selected = ALL;
	else if (written[0] == MATCH_ROM && written_count == 10)
		selected = written[2] - 1;
	else
		return;
	command = byte;
	if (command != CONVERT)
		return;
	conversions++;
	for (int probe = 0; probe < count; probe++)
		if (answers(probe) && (selected == ALL || selected == probe))
			store(probe, sixteenths[probe], 0x10 - (sixteenths[probe] & 0xf));
}

static u8 bus_read(void *data)
{
	int index = read_count++;

	if (shorted)
		return 0;
	if (command != READ_SCRATCHPAD || !answers(selected) || index >= 9)
		return 0xff;
	return scratchpads[selected][index] ^ (condition[selected] == NOISY && index == 1 ? 0x02 : 0);
}

static u8 bus_touch(void *data, u8 bit)
{
	return bit && !shorted && !(command == READ_POWER && parasite && answers(selected));
}

/* Every probe stays listed, as a real one does for some 100 seconds after it last answered. */
static void bus_search(void *data, struct w1_master *master, u8 type, w1_slave_found_callback found)
{
	for (int probe = 0; probe < count; probe++) {
		u8 id[8] = { 0x28, probe + 1 };

		id[7] = w1_calc_crc8(id, 7);
		found(master, le64_to_cpup((__le64 *)id));
	}
}

static struct w1_bus_master bus = {
	.reset_bus = bus_reset,
	.write_byte = bus_write,
	.read_byte = bus_read,
	.touch_bit = bus_touch,
	.search = bus_search,
};

static int __init probes_init(void)
{
	if (count < 1 || count > MOST)
		return -EINVAL;
	for (int probe = 0; probe < count; probe++)
		store(probe, 85 * 16, 0x0c);
	return w1_add_master_device(&bus);
}
module_init(probes_init);

static void __exit probes_exit(void)
{
	w1_remove_master_device(&bus);
}
module_exit(probes_exit);

MODULE_DESCRIPTION("Simulated DS18B20 probes");
MODULE_LICENSE("Dual MIT/GPL");
