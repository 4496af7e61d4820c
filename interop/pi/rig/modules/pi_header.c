// SPDX-License-Identifier: MIT
/*
 * The pins of a Raspberry Pi: 28 GPIO lines and two PWM channels, under the kernel's own GPIO and PWM code.
 * Unlike gpio-sim, an output keeps its level when it is released, and every change is recorded as it happens.
 *
 * In /sys/kernel/debug/pi_header:
 *   drive     write "<line> <level> <edges> <microseconds>": puts 0, 1 or -1 (nothing) on a line from outside,
 *             and then turns it over <edges> times, that far apart
 *   state     a row for each line and channel
 *   timeline  a row for each change; a write empties it
 */
#include <linux/debugfs.h>
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/pinctrl/pinconf-generic.h>
#include <linux/platform_device.h>
#include <linux/pwm.h>
#include <linux/sched/signal.h>
#include <linux/seq_file.h>
#include <linux/vmalloc.h>

#define LINES 28
#define CHANNELS 2
#define CAPACITY 200000

static bool strict;
module_param(strict, bool, 0644);
MODULE_PARM_DESC(strict, "A released line becomes an input, as with dtparam=strict_gpiod");

struct line {
	int outside;
	bool pull, output, latch, level, claimed, unmasked;
	unsigned int trigger;
};

struct change {
	u64 at;
	const char *what;
	int index, level, pid;
	u64 period, duty;
};

static struct line lines[LINES];
static struct pwm_state channels[CHANNELS];
static const char *names[LINES];
static struct change *timeline;
static unsigned int length;
static DEFINE_SPINLOCK(lock);
static struct gpio_chip chip;

static void record(const char *what, int index, int level, u64 period, u64 duty)
{
	if (length == CAPACITY)
		return;
	if (length == CAPACITY - 1)
		what = "overflow";
	timeline[length] = (struct change){ ktime_get_ns(), what, index, level, current->tgid, period, duty };
	smp_store_release(&length, length + 1);
}

/* Works out the level after any change, under the lock. Gives whether that is an edge that someone waits for. */
static bool settle(unsigned int offset)
{
	struct line *line = &lines[offset];
	bool level = line->output ? line->latch : line->outside < 0 ? line->pull : line->outside;

	if (level == line->level)
		return false;
	line->level = level;
	record("edge", offset, level, 0, 0);
	return line->unmasked && (line->trigger & (level ? IRQ_TYPE_EDGE_RISING : IRQ_TYPE_EDGE_FALLING));
}

static void turn(unsigned int offset, bool output)
{
	bool changed = lines[offset].output != output;

	lines[offset].output = output;
	settle(offset);
	if (changed)
		record(output ? "output" : "input", offset, lines[offset].level, 0, 0);
}

static int line_request(struct gpio_chip *gc, unsigned int offset)
{
	guard(spinlock_irqsave)(&lock);
	lines[offset].claimed = true;
	record("claim", offset, lines[offset].level, 0, 0);
	return 0;
}

static void line_free(struct gpio_chip *gc, unsigned int offset)
{
	guard(spinlock_irqsave)(&lock);
	lines[offset].claimed = false;
	record("release", offset, lines[offset].level, 0, 0);
	if (strict)
		turn(offset, false);
}

static int line_get_direction(struct gpio_chip *gc, unsigned int offset)
{
	return lines[offset].output ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int line_input(struct gpio_chip *gc, unsigned int offset)
{
	guard(spinlock_irqsave)(&lock);
	turn(offset, false);
	return 0;
}

static int line_output(struct gpio_chip *gc, unsigned int offset, int value)
{
	guard(spinlock_irqsave)(&lock);
	lines[offset].latch = value;
	turn(offset, true);
	return 0;
}

static int line_get(struct gpio_chip *gc, unsigned int offset)
{
	return READ_ONCE(lines[offset].level);
}

static void line_set(struct gpio_chip *gc, unsigned int offset, int value)
{
	guard(spinlock_irqsave)(&lock);
	lines[offset].latch = value;
	settle(offset);
}

/* Like a Pi, it has pulls but no debouncing, which the kernel then does itself. */
static int line_configure(struct gpio_chip *gc, unsigned int offset, unsigned long config)
{
	enum pin_config_param param = pinconf_to_config_param(config);

	guard(spinlock_irqsave)(&lock);
	if (param == PIN_CONFIG_BIAS_PULL_UP || param == PIN_CONFIG_BIAS_PULL_DOWN)
		lines[offset].pull = param == PIN_CONFIG_BIAS_PULL_UP;
	else if (param != PIN_CONFIG_BIAS_DISABLE)
		return -ENOTSUPP;
	settle(offset);
	return 0;
}

static void edge_mask(struct irq_data *data)
{
	lines[data->hwirq].unmasked = false;
	gpiochip_disable_irq(&chip, data->hwirq);
}

static void edge_unmask(struct irq_data *data)
{
	gpiochip_enable_irq(&chip, data->hwirq);
	lines[data->hwirq].unmasked = true;
}

static int edge_set_type(struct irq_data *data, unsigned int type)
{
	if (type & ~IRQ_TYPE_EDGE_BOTH)
		return -EINVAL;
	lines[data->hwirq].trigger = type;
	return 0;
}

static const struct irq_chip edges = {
	.name = "pi_header",
	.irq_mask = edge_mask,
	.irq_unmask = edge_unmask,
	.irq_set_type = edge_set_type,
	.flags = IRQCHIP_IMMUTABLE,
	GPIOCHIP_IRQ_RESOURCE_HELPERS,
};

static struct gpio_chip chip = {
	.label = "pinctrl-bcm2711",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = LINES,
	.names = names,
	.request = line_request,
	.free = line_free,
	.get_direction = line_get_direction,
	.direction_input = line_input,
	.direction_output = line_output,
	.get = line_get,
	.set = line_set,
	.set_config = line_configure,
	.irq = { .handler = handle_simple_irq, .default_type = IRQ_TYPE_NONE },
};

static int channel_apply(struct pwm_chip *pwm, struct pwm_device *channel, const struct pwm_state *state)
{
	guard(spinlock_irqsave)(&lock);
	channels[channel->hwpwm] = *state;
	record("pwm", channel->hwpwm, state->enabled, state->period, state->duty_cycle);
	return 0;
}

static const struct pwm_ops pwm_ops = { .apply = channel_apply };

static void drive(unsigned int offset, int level)
{
	unsigned int irq;
	bool wanted;

	scoped_guard(spinlock_irqsave, &lock) {
		lines[offset].outside = level;
		wanted = settle(offset);
	}
	irq = wanted ? irq_find_mapping(chip.irq.domain, offset) : 0;
	if (!irq)
		return;
	generic_handle_irq_safe(irq);
	/* The kernel sees each edge, however slow the emulator is. Only what reads its queue can lose one. */
	synchronize_irq(irq);
}

static ssize_t drive_write(struct file *file, const char __user *from, size_t size, loff_t *position)
{
	unsigned int offset, count, apart;
	ktime_t due = ktime_get();
	char text[64] = "";
	int level;

	if (size >= sizeof(text) || copy_from_user(text, from, size))
		return -EINVAL;
	if (sscanf(text, "%u %d %u %u", &offset, &level, &count, &apart) != 4 || offset >= LINES || level > 1)
		return -EINVAL;
	drive(offset, level);
	while (count--) {
		due = ktime_add_us(due, apart);
		set_current_state(TASK_KILLABLE);
		schedule_hrtimeout(&due, HRTIMER_MODE_ABS);
		if (fatal_signal_pending(current))
			return -EINTR;
		level = !level;
		drive(offset, level);
	}
	return size;
}

static const struct file_operations drive_fops = { .owner = THIS_MODULE, .write = drive_write };

static int state_show(struct seq_file *file, void *unused)
{
	guard(spinlock_irqsave)(&lock);
	for (int i = 0; i < LINES; i++)
		seq_printf(file, "line %d %d %d %d\n", i, lines[i].level, lines[i].output, lines[i].claimed);
	for (int i = 0; i < CHANNELS; i++)
		seq_printf(file, "pwm %d %d %llu %llu %d\n", i, channels[i].enabled, channels[i].period,
			   channels[i].duty_cycle, channels[i].polarity == PWM_POLARITY_INVERSED);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(state);

static int timeline_show(struct seq_file *file, void *unused)
{
	unsigned int count = smp_load_acquire(&length);

	for (struct change *change = timeline; change < timeline + count && !seq_has_overflowed(file); change++)
		seq_printf(file, "%s %d %d %llu %d %llu %llu\n", change->what, change->index, change->level, change->at,
			   change->pid, change->period, change->duty);
	return 0;
}

static ssize_t timeline_write(struct file *file, const char __user *from, size_t size, loff_t *position)
{
	guard(spinlock_irqsave)(&lock);
	length = 0;
	return size;
}
DEFINE_SHOW_STORE_ATTRIBUTE(timeline);

/* There is no way out: the module stays until the guest ends. */
static int __init header_init(void)
{
	struct platform_device *device = platform_device_register_simple("pi_header", -1, NULL, 0);
	struct dentry *folder = debugfs_create_dir("pi_header", NULL);
	struct pwm_chip *pwm;

	if (IS_ERR(device))
		return PTR_ERR(device);
	timeline = vmalloc_array(CAPACITY, sizeof(*timeline));
	pwm = pwmchip_alloc(&device->dev, CHANNELS, 0);
	if (!timeline || IS_ERR(pwm))
		return -ENOMEM;
	for (int i = 0; i < LINES; i++) {
		names[i] = kasprintf(GFP_KERNEL, "GPIO%d", i);
		/* A Pi starts with GPIO0 to GPIO8 pulled up, and the others down. */
		lines[i] = (struct line){ .outside = -1, .pull = i <= 8, .level = i <= 8 };
	}
	debugfs_create_file("drive", 0200, folder, NULL, &drive_fops);
	debugfs_create_file("state", 0400, folder, NULL, &state_fops);
	debugfs_create_file("timeline", 0600, folder, NULL, &timeline_fops);
	chip.parent = &device->dev;
	gpio_irq_chip_set_chip(&chip.irq, &edges);
	pwm->ops = &pwm_ops;
	return gpiochip_add_data(&chip, NULL) ?: pwmchip_add(pwm);
}
module_init(header_init);

MODULE_DESCRIPTION("Simulated Raspberry Pi pins");
MODULE_LICENSE("Dual MIT/GPL");
