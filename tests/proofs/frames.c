/* The frame parser on a stream of any bytes and any length, by induction: from any state whose
 * length fits its buffer, any byte leads to such a state, and checking it is safe. */
#include "any.h"
#include "frame.h"

int main(void)
{
    pyedge_frame_parser parser = {0};

    ANY_BYTES(parser.bytes);
    parser.length = (uint16_t)ANY(0, sizeof parser.bytes);
    parser.run = (uint8_t)ANY(0, 255);
    parser.zero_owed = ANY(0, 1);
    parser.spoilt = ANY(0, 1);

    pyedge_frame_feed(&parser, (uint8_t)ANY(0, 255));
    /*@ assert parser.length <= sizeof(parser.bytes); */
    const size_t length = pyedge_frame_check(&parser);
    /*@ assert length <= 512; */
    pyedge_frame_release(&parser);
    return 0;
}
