/* Synthetic. These values will not set up a real sensor. */
struct reg { unsigned short address; unsigned char value; };

static const struct reg ac100_init[] = {
    {0x0101, 0x02}, /* flip */
    {0x0340, 0x03}, /* frame length */
    {0x0341, 0xE8},
    {0x0342, 0x06}, /* line length */
    {0x0343, 0x40},
    {0x034C, 0x02}, /* width */
    {0x034D, 0x80},
    {0x034E, 0x01}, /* height */
    {0x034F, 0xE0},
    {0x0100, 0x01}, /* start streaming */
};
