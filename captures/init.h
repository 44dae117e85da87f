/* Synthetic. These values will not set up a real sensor. */
struct reg { unsigned short address; unsigned char value; };

static const struct reg imx219_init[] = {
    {0x0114, 0x01}, /* 2 lanes */
    {0x012A, 0x18}, /* 24 MHz input clock */
    {0x012B, 0x00},
    {0x0157, 0x80}, /* analog gain */
    {0x0158, 0x01}, /* digital gain */
    {0x0159, 0x00},
    {0x015A, 0x00}, /* exposure in lines */
    {0x015B, 0xC8},
    {0x0160, 0x00}, /* frame length */
    {0x0161, 0xF0},
    {0x0162, 0x03}, /* line length */
    {0x0163, 0x42},
    {0x016C, 0x01}, /* width */
    {0x016D, 0x40},
    {0x016E, 0x00}, /* height */
    {0x016F, 0xF0},
    {0x0172, 0x00}, /* no mirror, no flip */
    {0x0174, 0x00}, /* no binning */
    {0x018D, 0x0A}, /* RAW10 */
    {0x0301, 0x05}, /* pixel clock divider */
    {0x0303, 0x01}, /* system clock divider */
    {0x0304, 0x03}, /* PLL pre-divider */
    {0x0305, 0x03}, /* output PLL pre-divider */
    {0x0306, 0x00}, /* PLL multiplier */
    {0x0307, 0x39},
    {0x030B, 0x01}, /* output clock divider */
    {0x030C, 0x00}, /* output PLL multiplier */
    {0x030D, 0x32},
    {0x0100, 0x01}, /* start streaming */
};
